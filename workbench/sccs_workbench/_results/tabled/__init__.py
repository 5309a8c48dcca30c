"""A fit's tables, its record and its sentences, each with what it rests on."""
