"""The nodes as a whole: who is there, where shards go, and how safe the data is."""
