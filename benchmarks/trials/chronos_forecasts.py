"""Forecast with Chronos-2, in an environment of its own: chronos_forecasts.py HISTORIES.npz QUANTILES.npz.

Each round is an array of [region, period] under the name `number:periods ahead`. Its regions are forecast together,
on log(1 + x). The answer has [region, period, level] under the round's number.
"""

import sys

import numpy as np
import torch
from chronos import Chronos2Pipeline

MODEL = "amazon/chronos-2"


def main(histories: str, answer: str) -> None:
    pipeline, found = Chronos2Pipeline.from_pretrained(MODEL), {}
    with np.load(histories) as rounds:
        levels = rounds["levels"].tolist()
        for name in (name for name in rounds.files if name != "levels"):
            number, periods = name.split(":")
            logs = torch.tensor(np.log1p(np.maximum(rounds[name], 0)), dtype=torch.float32)
            quantiles, _ = pipeline.predict_quantiles(list(logs), int(periods), levels, cross_learning=True)
            found[number] = np.sort(np.expm1(torch.cat(quantiles).double().numpy()).clip(0))
    np.savez_compressed(answer, **found)


if __name__ == "__main__":
    main(*sys.argv[1:])
