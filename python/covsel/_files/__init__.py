"""Tables as people save them.

loaders.py picks a loader, which gives `Contents`: columns that are numbers, and columns that are
still cells. layouts.py has a record for each program that may have written them, and no other step
names one. long.py widens a long table, roles.py says which columns are names, annotations and data,
orientation.py where the variables are, and only then does columns.py turn cells into numbers.
Last, quantities.py and sums.py check that what was read as samples really are samples.
"""

from covsel._files.sheet import read_sheet
from covsel._files.table import read_table

__all__ = ["read_sheet", "read_table"]
