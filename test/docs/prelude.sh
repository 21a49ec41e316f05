# What the manual's shell samples run after. $CLI is the built command.
set -euo pipefail

# test/package covers the install.
npm() { [[ $1 == install ]]; }
npx() { "$@"; }
curl() { command curl --fail --silent --show-error "$@"; }
jq() { node --print "JSON.stringify(JSON.parse(fs.readFileSync(0))$1)"; }

# A server takes a free port on loopback, and is stopped once it has printed its URL.
cresset() {
  if [[ $1 != serve ]]; then
    node "$CLI" "$@"
    return
  fi
  mkfifo url
  node "$CLI" "$@" --host 127.0.0.1 --port 0 >url &
  read -r <url
  rm url
  kill $!
  wait $!
}
