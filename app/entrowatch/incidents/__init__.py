"""Incidents in the service: one worker groups the signals of all. Also markers and mutes."""
