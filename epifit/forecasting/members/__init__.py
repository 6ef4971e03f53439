"""The two models of `auto`: one learnt from the dataset at hand, and one learnt beforehand."""
