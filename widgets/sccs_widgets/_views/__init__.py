"""Small views over one shared study. They do not know each other."""
