"""`corridor wagon` and `corridor section`: one wagon, or one street, up close.

keys -> shapes -> layout -> dust or street -> pictures and page
"""
