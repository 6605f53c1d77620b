<?xml version="1.0" encoding="UTF-8"?>
<notice id="n-007" issued="2026-01-19">
  <title>Market moves to Saturdays</title>
  <body>See <ref to="stalls">the plan of stalls</ref> and <ref to="fees">the new fees</ref>.</body>
  <annex id="stalls">Forty pitches, on both sides of the square.</annex>
</notice>
