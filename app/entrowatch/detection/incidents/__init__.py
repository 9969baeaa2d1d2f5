"""From the departures of single series to the incidents of a fleet; see docs/incidents.md."""
