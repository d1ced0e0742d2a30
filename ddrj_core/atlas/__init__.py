"""The 116 regions of the AAL atlas.

Names, MNI centroids and the three brain outlines were measured from the atlas of Tzourio-Mazoyer
et al. (2002), NeuroImage 15, 273-289.
"""

from functools import cache
from pathlib import Path

import pandas as pd

_FOLDER = Path(__file__).parent


@cache
def regions() -> pd.DataFrame:
    """number, name, x, y and z, in atlas order."""
    return pd.read_csv(_FOLDER / "aal116.csv")
