"""`corridor wagon` and `corridor section`: one wagon, or one street, up close.

keys -> wagon_shape -> layout -> trials or street -> findings (a summary) -> their pictures, and files.
`commands` runs them in that order.
"""
