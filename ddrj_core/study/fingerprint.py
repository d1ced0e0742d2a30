"""A study's data as plain values, and a digest of them."""

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd

from ddrj_core.arrays import Array
from ddrj_core.study.study import SNP_FIELDS, Study, is_numeric


def json_values(values: pd.Series) -> list[Any]:
    """A column as JSON holds it, with None where a value is missing."""
    return [None if pd.isna(value) else value for value in values.tolist()]


def plain_content(study: Study) -> tuple[dict[str, Any], dict[str, Array]]:
    """The data as a JSON header and arrays."""
    header = {
        "ids": study.ids,
        "rois": list(study.rois.columns),
        "snps": {field: study.snps.info[field].tolist() for field in SNP_FIELDS},
        "covariates": [
            {"name": name, "numeric": is_numeric(values), "values": json_values(values)}
            for name, values in study.covariates.items()
        ],
    }
    rois = np.ascontiguousarray(study.rois.to_numpy(float))
    return header, {"outcome": study.outcome, "rois": rois, "counts": study.snps.counts}


def fingerprint(study: Study) -> str:
    """A digest of the data alone, whatever files they came from."""
    header, arrays = plain_content(study)
    digest = hashlib.sha256(json.dumps(header).encode())
    for array in arrays.values():
        digest.update(np.ascontiguousarray(array).ravel().view(np.uint8).data)
    return digest.hexdigest()
