"""The engine for full matrices: the default portfolio, the published methods, and users' own methods.

`problem.py` brings a problem into the form that the kernel searches, and `methods.py` assembles a method for it.
The searches themselves run in ext/dense/.
"""
