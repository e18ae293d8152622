<!-- The shell insists on this file. The settings are in hdfs.go and hadoop.go. -->
<configuration/>
