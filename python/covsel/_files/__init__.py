"""Tables as people save them.

loaders.py picks a loader, which gives `Contents`: columns that are numbers, and columns that are
still cells. layouts.py recognises the program that wrote them, roles.py says which columns are
names, annotations and data, and only then does table.py turn the data's cells into numbers.
"""

from covsel._files.table import read_table

__all__ = ["read_table"]
