"""One triangle, with the weights 1, 2 and 3, in every format."""

SAMPLES = {
    "gml": """graph [ # no multigraph line
  node [ id 0 label "A &amp; B" ] node [ id 1 label "None" ]
  node [ id 2 label "None" graphics [ x 1 y 2 ] ]
  edge [ source 0 target 1 weight 1 ] edge [ source 1 target 2 weight 2 ]
  edge [ source 2 target 0 weight 3.0 ] ]""",
    "graphml": """<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d" for="edge" attr.name="length"><default>1</default></key><graph edgedefault="undirected">
<node id="a"/><node id="b"/><node id="c"/><edge source="a" target="b"/>
<edge source="b" target="c"><data key="d">2</data></edge>
<edge source="c" target="a"><data key="d">3</data></edge></graph></graphml>""",
    "sndlib": """?SNDlib native format; type: network; version: 1.0
NODES (
  a ( 1.0 50.0 )
  b ( 2.0 50.0 )
  c ( 2.0 51.0 )
)
LINKS (
  L1 ( a b ) 0.00 0.00 1.00 0.00 ( 40.00 7.00 )
  L2 ( b c ) 0.00 0.00 2.00 0.00 ( )
  L3 ( c a ) 0.00 0.00 3.00 0.00 ( )
)
DEMANDS (
  D ( a c ) 1 2.5 UNLIMITED
)
ADMISSIBLE_PATHS (
  D (
    P_0 ( L3 )
  )
)""",
    "sndlib-xml": """<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes><node id="a"/><node id="b"/><node id="c"/></nodes><links>
<link><source>a</source><target>b</target><routingCost>1</routingCost></link>
<link><source>b</source><target>c</target><routingCost>2</routingCost></link>
<link><source>c</source><target>a</target><routingCost>3</routingCost></link></links></networkStructure>
<demands><demand><source>a</source><target>c</target><demandValue>2.5</demandValue></demand></demands></network>""",
    "lgf": '@nodes\nlabel coords\n"a a" (0,0)\nb (1,0)\nc (0,1)\n'
    '@edges\n\t\tlength\n"a a" b 1\nb c 2\nc "a a" 3\n@extra\n1\n',
    "dimacs": "c triangle\np sp 3 3\na 1 2 1\nc between\na 2 3 2\na 3 1 3\n",
    "dimacs-ratio": "a 1 2 1 5\na 2 3 2 5\na 3 1 3 5\n",
    "dimacs-min": "p min 3 3\nn 1 2\nn 3 -2\na 1 2 0 4 1\na 2 3 1 4 2\na 3 1 0 4 3\n",
    "rocketfuel": "X,+A1 Y,+B2 1\nY,+B2 X,+A1 1\nY,+B2 Z,+C3 2\nZ,+C3 Y,+B2 2\nZ,+C3 X,+A1 3\nX,+A1 Z,+C3 3\n",
    "repetita": "NODES 3\nlabel x y\na 0 0\nb 0 0\nc 0 0\n\nEDGES 6\nlabel src dest weight bw delay\n"
    + "".join(f"L {u} {v} {w} 9 1\nL {v} {u} {w} 9 1\n" for u, v, w in [(0, 1, 1), (1, 2, 2), (2, 0, 3)]),
    "json": """{"directed": false, "nodes": [{"id": [0, 1]}, {"id": "b"}, {"id": 3}], "links": [
{"source": [0, 1], "target": "b", "weight": 1}, {"source": "b", "target": 3, "weight": 2.0},
{"source": 3, "target": [0, 1], "weight": 3}]}""",
    "csv": 'Title\nfrom;to;length\na;b;1,0\n"b";c;2\nc;a;3\n',
    "edgelist": "a b {'weight': 1}\nb c {'weight': 2}\nc a {'weight': 3}\n",
}

FEED = {
    "routes.txt": "route_id,route_type\nrail,2\nbus,3\n",
    "stops.txt": "stop_id,stop_name,parent_station\nP,Central,\nP1,Platform 1,P\nP2,Platform 2,P\nn,End,\ns,End,\n",
    "trips.txt": "route_id,service_id,trip_id\nrail,week,out\nrail,week,back\nrail,extra,night\nbus,week,loop\n",
    "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20250101,20251231\n",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20250304,2\nextra,20250304,1\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "out,23:30:00,23:30:00,n,10\nout,23:00:00,23:00:00,P1,2\nout,,,s,5\nback,23:40:00,23:45:00,s,1\n"
    "back,24:15:00,24:15:00,P2,2\nnight,1:00:00,1:00:00,P1,1\nnight,2:00:00,2:00:00,n,2\n"
    "loop,0:00:00,0:00:00,P1,1\nloop,0:25:00,0:25:00,P2,2\n",
    "frequencies.txt": "trip_id,start_time,end_time,headway_secs\nloop,8:00:00,9:00:00,600\n",
}
