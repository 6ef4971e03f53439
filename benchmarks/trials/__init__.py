"""The scores of `auto` on data that it has not learnt from: the tables of docs/forecasts.md."""
