"""Statistical disclosure control of an export as a whole. docs/disclosure.md states the policy.

It acts on the roles of columns and on what rows and statements rest on, and never on words.
"""
