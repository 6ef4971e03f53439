"""Readers and other programs are given these: the bulletin, its report, charts, maps, tables and hub files."""
