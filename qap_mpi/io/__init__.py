"""Everything that is read and written.

`formats` turns bytes and Python objects into cells, `tables` turns cells into matrices with labels, and `loading` puts
those together as an instance. A reader that finds two readings raises a `Refusal`; it cannot choose one and go on.
"""
