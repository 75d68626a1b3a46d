# Starts as root, sets up an empty $PGDATA from the POSTGRES_ variables, and serves as postgres.
set -eu
PATH=$(echo /usr/lib/postgresql/*/bin):$PATH
as_postgres=(setpriv --reuid postgres --regid postgres --init-groups)

if [ ! -s "$PGDATA/PG_VERSION" ]; then
    install -d -o postgres -g postgres -m 0700 "$PGDATA"
    install -o postgres -m 0600 "$POSTGRES_PASSWORD_FILE" /tmp/password
    "${as_postgres[@]}" initdb --encoding UTF8 --username "$POSTGRES_USER" --pwfile /tmp/password
    echo "host all all all scram-sha-256" >> "$PGDATA/pg_hba.conf"
    echo "CREATE DATABASE $POSTGRES_USER" | "${as_postgres[@]}" postgres --single postgres
fi
exec "${as_postgres[@]}" postgres -c listen_addresses='*'
