# The demo: sample metadata for well-known software, owned by made-up roles. None of it
# can be deployed. For a package, "official" means public.

people: [database-admin, release-bot, web-developer]

teams:
  - {name: charmers, title: Charm reviewers, members: [database-admin, release-bot]}
  - {name: observability, title: Observability team, members: [web-developer]}

categories:
  app-servers: Runtimes that host applications.
  applications: Things that people use directly.
  cache-proxy: Caches, proxies and load balancers.
  databases: Places to keep data.
  file-servers: Shared files and objects.
  monitoring: Metrics, logs and alerts.

charms:
  - name: postgresql
    owner: charmers
    series: noble
    official: true
    featured: true
    downloads: 42
    files:
      metadata.yaml: |
        name: postgresql
        summary: A relational database
        description: Runs PostgreSQL, with a database and a role for each related application.
        categories: [databases]
        provides: {db: pgsql, metrics: prometheus}
        requires: {backups: s3}
      config.yaml: |
        options:
          max-connections: {type: int, default: 100, description: The most clients at once.}
          version: {type: string, default: "16", description: The major version to install.}
  - name: postgresql
    owner: charmers
    series: jammy
    official: true
    downloads: 17
    files:
      metadata.yaml: |
        name: postgresql
        summary: A relational database
        description: Runs PostgreSQL, with a database and a role for each related application.
        categories: [databases]
        provides: {db: pgsql}
  - name: postgresql
    owner: database-admin
    series: noble
    downloads: 3
    files:
      metadata.yaml: |
        name: postgresql
        summary: PostgreSQL with spatial extensions
        description: A fork that enables PostGIS in every new database.
        categories: [databases]
        provides: {db: pgsql}
  - name: mysql
    owner: charmers
    series: noble
    official: true
    downloads: 35
    files:
      metadata.yaml: |
        name: mysql
        summary: A widely used SQL database
        description: Runs one MySQL server, or a primary with replicas.
        categories: [databases]
        provides: {db: mysql, metrics: prometheus}
        requires: {backups: s3}
      config.yaml: |
        options:
          buffer-pool: {type: string, default: 50%, description: How much memory InnoDB may use.}
  - name: redis
    owner: charmers
    series: noble
    official: true
    downloads: 21
    files:
      metadata.yaml: |
        name: redis
        summary: An in-memory data store
        description: Serves as a cache, a queue or a session store.
        categories: [databases, cache-proxy]
        provides: {cache: redis, metrics: prometheus}
      config.yaml: |
        options:
          persist: {type: boolean, default: false, description: Whether to write snapshots to disk.}
  - name: memcached
    owner: charmers
    series: noble
    official: true
    downloads: 9
    files:
      metadata.yaml: |
        name: memcached
        summary: A shared memory cache
        description: Keeps small objects in memory for related applications.
        categories: [cache-proxy]
        provides: {cache: memcache}
      config.yaml: |
        options:
          size: {type: int, default: 256, description: Megabytes to use.}
  - name: haproxy
    owner: charmers
    series: noble
    official: true
    featured: true
    downloads: 30
    files:
      metadata.yaml: |
        name: haproxy
        summary: A load balancer
        description: Spreads requests over the units of a web application.
        categories: [cache-proxy]
        provides: {website: http, metrics: prometheus}
        requires: {backend: http}
      config.yaml: |
        options:
          timeout: {type: float, default: 30.0, description: Seconds to wait for a backend.}
  - name: varnish
    owner: web-developer
    series: noble
    downloads: 2
    files:
      metadata.yaml: |
        name: varnish
        summary: A caching web proxy
        description: Caches pages in front of a slow site.
        categories: [cache-proxy]
        provides: {website: http}
        requires: {backend: http}
  - name: wordpress
    owner: charmers
    series: noble
    official: true
    featured: true
    downloads: 28
    files:
      metadata.yaml: |
        name: wordpress
        summary: A blog and site builder
        description: Runs WordPress on as many units as its readers need.
        categories: [applications]
        provides: {website: http}
        requires: {db: mysql, cache: memcache, uploads: mount}
      config.yaml: |
        options:
          site-name: {type: string, default: My blog, description: The title of the site.}
  - name: mediawiki
    owner: charmers
    series: noble
    official: true
    downloads: 14
    files:
      metadata.yaml: |
        name: mediawiki
        summary: A wiki
        description: Runs MediaWiki, with a shared cache if one is related.
        categories: [applications]
        provides: {website: http}
        requires: {db: mysql, cache: memcache}
      config.yaml: |
        options:
          name: {type: string, default: Wiki, description: The title of the wiki.}
  - name: discourse
    owner: web-developer
    series: noble
    downloads: 6
    files:
      metadata.yaml: |
        name: discourse
        summary: A discussion forum
        description: Runs Discourse and its background workers.
        categories: [applications]
        provides: {website: http}
        requires: {db: pgsql, queue: redis}
  - name: gitea
    owner: web-developer
    series: noble
    downloads: 4
    files:
      metadata.yaml: |
        name: gitea
        summary: A home for git repositories
        description: Hosts repositories, issues and reviews.
        categories: [applications]
        provides: {website: http, metrics: prometheus}
        requires: {db: pgsql}
  - name: django
    owner: charmers
    series: noble
    official: true
    downloads: 11
    files:
      metadata.yaml: |
        name: django
        summary: A host for Django projects
        description: Fetches a project, migrates its database and serves it.
        categories: [app-servers]
        provides: {website: http}
        requires: {db: pgsql, cache: redis}
      config.yaml: |
        options:
          workers: {type: int, default: 4, description: How many processes serve requests.}
  - name: tomcat
    owner: release-bot
    series: jammy
    downloads: 1
    files:
      metadata.yaml: |
        name: tomcat
        summary: A Java servlet container
        description: Serves web archives.
        categories: [app-servers]
        provides: {website: http}
        requires: {db: pgsql}
  - name: nfs
    owner: charmers
    series: noble
    official: true
    downloads: 7
    files:
      metadata.yaml: |
        name: nfs
        summary: A network file server
        description: Exports a folder for each related application.
        categories: [file-servers]
        provides: {share: mount}
  - name: minio
    owner: database-admin
    series: noble
    downloads: 5
    files:
      metadata.yaml: |
        name: minio
        summary: An object store
        description: Speaks the S3 protocol, for backups and uploads.
        categories: [file-servers]
        provides: {buckets: s3, metrics: prometheus}
  - name: prometheus
    owner: observability
    series: noble
    official: true
    downloads: 19
    files:
      metadata.yaml: |
        name: prometheus
        summary: A metrics collector
        description: Scrapes related applications and evaluates alerts.
        categories: [monitoring]
        provides: {source: grafana-source}
        requires: {targets: prometheus}
      config.yaml: |
        options:
          retention: {type: string, default: 15d, description: How long to keep samples.}
  - name: grafana
    owner: observability
    series: noble
    official: true
    downloads: 16
    files:
      metadata.yaml: |
        name: grafana
        summary: Dashboards for metrics
        description: Draws graphs from related data sources.
        categories: [monitoring]
        provides: {website: http}
        requires: {source: grafana-source}
  - name: node-exporter
    owner: observability
    series: noble
    downloads: 8
    files:
      metadata.yaml: |
        name: node-exporter
        summary: Metrics about a machine
        description: Runs beside any unit and reports its load, memory and disks.
        categories: [monitoring]
        subordinate: true
        provides: {metrics: prometheus}
        requires: {host: {interface: juju-info, scope: container}}

bundles:
  - name: wiki
    owner: charmers
    title: A wiki and its database
    official: true
    featured: true
    files:
      bundles.yaml: |
        single:
          series: noble
          description: One unit of each, for a small team.
          services:
            mediawiki: {charm: "cs:noble/mediawiki", num_units: 1, options: {name: Team notes}}
            mysql: {charm: "cs:noble/mysql", num_units: 1}
          relations:
            - [mediawiki, mysql]
        scalable:
          inherits: single
          description: Three web units behind a load balancer, with a shared cache.
          services:
            mediawiki: {num_units: 3}
            haproxy: {charm: "cs:noble/haproxy", expose: true}
            memcached: {charm: "cs:noble/memcached"}
          relations:
            - [mediawiki, [haproxy, memcached]]
  - name: monitoring
    owner: observability
    title: Metrics and dashboards
    official: true
    files:
      bundle.yaml: |
        default-base: ubuntu@24.04
        description: Relate any charm's metrics to prometheus to see them.
        applications:
          prometheus: {charm: prometheus, num_units: 1}
          grafana: {charm: grafana, num_units: 1, expose: true}
        relations:
          - [grafana, prometheus]
  - name: forum
    owner: web-developer
    title: A community forum
    files:
      bundle.yaml: |
        series: noble
        description: Discourse with all that it needs.
        applications:
          discourse: {charm: "cs:~web-developer/noble/discourse", num_units: 2}
          postgresql: {charm: postgresql, num_units: 1}
          redis: {charm: redis, num_units: 1}
        relations:
          - [discourse, postgresql]
          - [discourse, redis]

packages:
  - name: SQL databases
    owner: charmers
    official: true
    category: databases
    files:
      manifest.yaml: |
        Type: Library
        FullName: com.example.databases.Base
        Name: SQL databases
        Version: 1.0.0
        Author: charmers
        Description: The classes that database servers share.
        Tags: [SQL]
  - name: PostgreSQL
    owner: database-admin
    official: true
    category: databases
    files:
      manifest.yaml: |
        Type: Application
        FullName: com.example.databases.PostgreSQL
        Name: PostgreSQL
        Version: 1.0.0
        Author: database-admin
        Description: A PostgreSQL server on one virtual machine.
        Tags: [SQL, Postgres]
  - name: MySQL
    owner: database-admin
    official: true
    category: databases
    files:
      manifest.yaml: |
        Type: Application
        FullName: com.example.databases.MySQL
        Name: MySQL
        Version: 1.0.0
        Author: database-admin
        Description: A MySQL server on one virtual machine.
        Tags: [SQL, MySQL]
  - name: Apache HTTP Server
    owner: charmers
    official: true
    category: app-servers
    files:
      manifest.yaml: |
        Type: Application
        FullName: com.example.web.Apache
        Name: Apache HTTP Server
        Version: 1.0.0
        Author: charmers
        Description: A web server, with PHP if it is wanted.
        Tags: [HTTP, PHP]
  - name: WordPress
    owner: web-developer
    official: true
    category: applications
    files:
      manifest.yaml: |
        Type: Application
        FullName: com.example.web.WordPress
        Name: WordPress
        Version: 1.0.0
        Author: web-developer
        Description: A blog on Apache and MySQL.
        Tags: [Blog, PHP]
  - name: Staff portal
    owner: web-developer
    category: applications
    files:
      manifest.yaml: |
        Type: Application
        FullName: com.example.internal.Portal
        Name: Staff portal
        Version: 1.0.0
        Author: web-developer
        Description: A draft that only its owner and administrators can see.
        Tags: [Internal]
  - name: greeter
    owner: charmers
    official: true
    category: applications
    files:
      meta/package.yaml: |
        name: greeter
        version: 1.0
        vendor: charmers
        icon: meta/icon.svg
        services:
          - name: greet
            description: Writes a greeting to its log every ten seconds
            start: bin/greet
      meta/readme.md: A snap to try a device with. It logs a greeting that you can configure.
      meta/icon.svg: <svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 96 96"><path fill="#0e7490" d="M12 16h72v48H44L24 82V64H12z"/></svg>
      meta/hooks/config: |
        #!/bin/sh
        file="$SNAP_APP_DATA_PATH/greeting"
        given=$(sed -n 's/^ *greeting: *//p')
        [ -z "$given" ] || printf '%s\n' "$given" > "$file"
        printf 'config:\n  greeter:\n    greeting: %s\n' "$(cat "$file" 2>/dev/null || echo Hello)"
      bin/greet: |
        #!/bin/sh
        while :; do
          cat "$SNAP_APP_DATA_PATH/greeting" 2>/dev/null || echo Hello
          sleep 10
        done
