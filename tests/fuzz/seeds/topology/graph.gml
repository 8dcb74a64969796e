graph [ directed 1
  node [ id 0 label "A &amp; &#233;" Longitude 1.5 Latitude -2 ]
  node [ id 1 label "B" graphics [ x 1 y 2 ] ]
  edge [ source 0 target 1 weight 2 LinkSpeedRaw 1e9 ]
  edge [ source 1 target 0 weight 3 ] ]
