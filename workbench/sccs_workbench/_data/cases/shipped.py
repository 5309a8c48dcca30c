"""Knowing the synthetic examples by their cells, under any name and however they were saved."""

import hashlib

import pandas as pd

# By shape. Copied notebooks read these tables without declaring them, so no entry may go.
_DIGESTS = {
    (2000, 12): "2b7eaccd2952b302d8635d321b96c00a",  # campaign
    (988, 6): "c4e55b2920dbc9cd84a54253d50f8c0e",  # convulsion-types
    (3826, 5): "048be32b9b383ad5fa849bb57d7a6ad6",  # convulsions
    (2000, 4): "5d261dafef5a76aaece713505d11f348",  # drugs
    (1253, 6): "b0d593a233f1ff5991df69291932a8c7",  # fractures
    (1500, 4): "b4972d336616a247c2c1785c0d704116",  # prescriptions
}


def is_example(table: pd.DataFrame) -> bool:
    if table.shape not in _DIGESTS:
        return False
    text = table.to_csv(index=False, lineterminator="\n").encode(errors="replace")
    return hashlib.sha256(text).hexdigest().startswith(_DIGESTS[table.shape])
