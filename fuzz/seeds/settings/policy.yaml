slice: {duration: 30s, lateness: 2m}
input: {timezone: "+01:00", time_format: "%Y-%m-%d %H:%M"}
networks: [{cidr: 10.0.0.0/8, name: office, home: true}]
allow: [{name: backup, src: 10.0.0.9, port: 443, until: 2030-01-31}]
names: {keep: 1h, max_names: 1000}
lists: [{name: feed, path: feed.txt}]
