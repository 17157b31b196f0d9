from typing import Any

import numpy as np

ARC: np.dtype[Any]
