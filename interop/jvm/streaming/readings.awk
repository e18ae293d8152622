# Maps "day,station,degrees" to station, degrees and day, with the name of the file as the value.
BEGIN { FS = ","; OFS = "\t"; file = ENVIRON["mapreduce_map_input_file"]; sub(/.*\//, "", file) }
{ print $2, $3, $1, file }
