"""RTCM 3 as a base station sends it."""
