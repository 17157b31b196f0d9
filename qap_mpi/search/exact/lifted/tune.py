import os
def T(name, default):
    return float(os.environ.get(name, default))
