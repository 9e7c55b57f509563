"""The cut sketch and the maximum flow behind `dynsparse.digraphs`."""
