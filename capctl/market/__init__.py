"""The whole market through time, which knows no index. `timeline.py` is the way in."""
