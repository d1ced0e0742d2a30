"""The 116 regions of the AAL atlas.

Names, MNI centroids and the three brain outlines were measured from the atlas of Tzourio-Mazoyer
et al. (2002), NeuroImage 15, 273-289.
"""

import json
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from ddrj_core.errors import SettingsError

_FOLDER = Path(__file__).parent


@cache
def regions() -> pd.DataFrame:
    """number, name, x, y and z, in atlas order."""
    return pd.read_csv(_FOLDER / "aal116.csv")


@cache
def outlines() -> dict[str, list[list[float]]]:
    """Points around the brain in MNI millimetres: sagittal_yz, coronal_xz and axial_xy."""
    return dict(json.loads((_FOLDER / "outline.json").read_text("utf-8")))


def _key(name: str) -> str:
    """Hippocampus_L, L hippocampus and Left-Hippocampus are one region."""
    words = re.findall(r"[a-z]+|[0-9]+b?", name.casefold().replace("cerebellum", "cerebelum"))
    sides = {"l": "l", "left": "l", "lh": "l", "r": "r", "right": "r", "rh": "r"}
    side = "".join(sides[word] for word in words if word in sides)
    return " ".join([*(word for word in words if word not in sides), side])


def locate(names: Sequence[str], in_order: bool = False) -> pd.DataFrame:
    """The atlas rows of those ROIs that it has, indexed by their place among `names`."""
    if in_order:
        if len(names) != len(regions()):
            raise SettingsError(
                f"Atlas order needs exactly 116 ROIs, and this study has {len(names)}."
            )
        return regions()
    rows = {_key(name): row for row, name in enumerate(regions()["name"])}
    found = {place: rows[_key(name)] for place, name in enumerate(names) if _key(name) in rows}
    return regions().iloc[list(found.values())].set_axis(list(found))
