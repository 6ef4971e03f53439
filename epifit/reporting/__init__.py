"""It makes what readers and other programs are given: the bulletin, its report, charts, maps, tables and hub files."""
