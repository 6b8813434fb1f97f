"""Tables as people save them.

text.py and formats.py turn a file into rows of cells, cells.py finds the header and the numbers,
and labels.py separates names from variables.
"""

from covsel._files.formats import read_table

__all__ = ["read_table"]
