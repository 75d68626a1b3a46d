# Starts as root, sets up an empty volume from the POSTGRES_ variables, and serves as postgres.
set -eu
export PGDATA=/var/lib/postgresql/data
ln -sf /usr/lib/postgresql/*/bin/{initdb,postgres,pg_isready} /usr/bin/
id postgres || useradd --user-group postgres
install -d -o postgres /var/run/postgresql
as_postgres=(setpriv --reuid postgres --regid postgres --init-groups)

if [ ! -s "$PGDATA/PG_VERSION" ]; then
    install -d -o postgres -g postgres -m 0700 "$PGDATA"
    install -o postgres -m 0600 "$POSTGRES_PASSWORD_FILE" /tmp/password
    "${as_postgres[@]}" initdb --encoding UTF8 --username "$POSTGRES_USER" --pwfile /tmp/password
    echo "host all all all scram-sha-256" >> "$PGDATA/pg_hba.conf"
    echo "CREATE DATABASE $POSTGRES_USER" | "${as_postgres[@]}" postgres --single postgres
fi
exec "${as_postgres[@]}" postgres -c listen_addresses='*'
