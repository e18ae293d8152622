{ print "LongValueSum:" $1 "\t" $2 }
