"""Matches what reference stations say of themselves with the station whose measurements are arriving."""

from __future__ import annotations

from gpsd_lite.gnss.messages import Station

_MAX_STATIONS = 8  # a stream speaks of two at most, as it changes from one to the next
_REPEATS_OF_STRAY_POSITION = 2


class Stations:
    def __init__(self) -> None:
        self._by_id: dict[int | None, Station] = {}  # the latest to speak comes last
        self._measuring: int | None = None  # None for a format without station ids
        self._has_changed = False
        self._stray: Station | None = None  # the latest position with another id than the measurements'
        self._stray_is_new = False
        self._stray_count = 0  # of epochs that such a position went before

    @property
    def current(self) -> Station | None:
        """What is known of the station that is measuring."""
        if self._measuring is None:
            return next((each for each in reversed(self._by_id.values()) if each.ecef_m), None)
        station = self._by_id.get(self._measuring)
        # A relay may add a position with an id of its own. It serves if it keeps coming, and the stream has only ever
        # had one station: otherwise it may be the position of the last station, or of the next.
        relayed = not self._has_changed and self._stray_count >= _REPEATS_OF_STRAY_POSITION
        if relayed and self._stray and not (station and station.ecef_m):
            return (station or Station(None, self._measuring))._replace(ecef_m=self._stray.ecef_m)
        return station

    def hear(self, news: Station) -> None:
        known = self._by_id.pop(news.station_id, None)
        self._by_id[news.station_id] = known.updated(news) if known else news
        if len(self._by_id) > _MAX_STATIONS:
            del self._by_id[next(each for each in self._by_id if each != self._measuring)]
        if news.ecef_m and news.station_id != self._measuring:
            self._stray, self._stray_is_new = news, True

    def follow(self, station_id: int | None) -> bool:
        """Takes an epoch's id, and says whether the station has changed. Nothing of the old one is kept."""
        changed = None not in (station_id, self._measuring) and station_id != self._measuring
        if changed:
            self._by_id.pop(self._measuring, None)
            self._has_changed = True
        self._measuring = self._measuring if station_id is None else station_id
        self._stray_count += self._stray_is_new
        self._stray_is_new = False
        return changed
