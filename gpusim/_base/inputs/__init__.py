"""Read outlines, discs, graphs and starts in the forms in which users have them. docs/input.md lists those forms.

`rows` is the way in for files, data frames and named arrays. It leaves text files to `delimited`, and the matching of
headings to `columns`. `named_starts` builds on it for starts, and `typed_values` reads a text such as "polygon(6)".
"""
