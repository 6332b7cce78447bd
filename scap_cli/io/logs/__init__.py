"""Access logs, read a block at a time with Polars.

A file passes through these steps, and ``reading`` leads it through them:

1. ``recognition`` finds its syntax (``syntax/``), which splits it into named fields, and its format
   (``formats/``). ``assignment`` gives each field one of the ``roles``, by name and ``values``.
2. ``requests`` keeps the lines that count (``selection``), and gives each its object (``keys``),
   size (``sizes``), time (``times``), node (``sites``), ``cache_status`` and ``lifetimes``.
3. ``tally`` and ``logged_hits`` add them up, and ``doubts`` checks the result for sense. Memory
   follows the distinct pairs of node and object, not the lines.
"""
