"""The estimators: observables in, an estimate or a reason out."""
