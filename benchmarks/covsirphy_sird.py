"""CovsirPhy's SIR-D on given phases. It runs in CovsirPhy's own environment, with JSON on standard input and output."""

import json
import sys
import time

import covsirphy
import pandas as pd


def main() -> None:
    given = json.load(sys.stdin)
    observed = pd.DataFrame({"Infected": given["active"], "Recovered": given["recovered"], "Fatal": given["deaths"]})
    observed = observed.astype("int64").set_index(pd.date_range(given["start"], periods=len(observed), name="Date"))
    data = observed.assign(Susceptible=given["population"] - observed.sum(axis=1))
    covsirphy.config.logger(level=0)
    begun = time.perf_counter()
    dynamics = covsirphy.Dynamics.from_data(model=covsirphy.SIRDModel, data=data, tau=1440)
    dynamics.segment(points=[observed.index[day] for day in given["changes"]], overwrite=True, display=False)
    dynamics.estimate_params(metric="RMSE", n_jobs=1)
    simulated = dynamics.simulate()[observed.columns]
    seconds = time.perf_counter() - begun
    print(json.dumps({"seconds": seconds, "sse": float(((simulated - observed).astype(float) ** 2).sum().sum())}))


if __name__ == "__main__":
    main()
