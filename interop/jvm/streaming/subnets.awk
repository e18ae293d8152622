# Adds up the bytes of each address, given "a.b.c.d=bytes", and notes the partition.
function flush() { print address "," bytes "," ENVIRON["mapreduce_task_partition"]; bytes = 0 }
BEGIN { FS = "=" }
NR > 1 && $1 != address { flush() }
{ address = $1; bytes += $2 }
END { flush() }
