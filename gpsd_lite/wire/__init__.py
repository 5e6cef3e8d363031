"""Bytes to messages and back: framing, UBX, RTCM 3 and receiver commands."""
