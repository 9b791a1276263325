# runtower_signal SIGNAL TAG ROOTS SPARE
#
# Signals a process tree and prints the pids that were in it. A process belongs
# to the tree if its pid, process group or session is among ROOTS, if its
# RUNTOWER_TREE starts with TAG (which finds daemons that detached themselves),
# or if its parent belongs. Left out are zombies, the pids in SPARE and, for a
# caller that is itself in the tree, $runtower_self and its descendants.
runtower_signal() {
	runtower_pids=$(runtower_processes "$2" | awk -v roots="$3" -v spare="$4" -v self="$runtower_self" '
		function descend(set,  p, grew) {
			do {
				grew = 0
				for (p in parent) if (!(p in set) && parent[p] in set) set[p] = grew = 1
			} while (grew)
		}
		BEGIN {
			for (n = split(roots, list, " "); n > 0; n--) root[list[n]] = 1
			for (n = split(spare, list, " "); n > 0; n--) spared[list[n]] = 1
			own[self] = 1
		}
		/^\/proc\// { split($0, path, "/"); member[path[3]] = 1; next }
		/^[ 0-9]/ {
			sub(/ \(.*\) /, " ")
			if ($2 ~ /^Z/) next
			parent[$1] = $3
			if ($1 in root || $4 in root || $5 in root) member[$1] = 1
		}
		END {
			descend(member)
			descend(own)
			for (p in parent) if (p in member && !(p in spared) && !(p in own)) print p
		}' | sort -n)
	[ -z "$runtower_pids" ] || kill "-$1" $runtower_pids 2>/dev/null
	echo
	echo $runtower_pids
}

# runtower_processes TAG prints the environment files that carry TAG, then
# "pid state parent group [session]" for each process.
runtower_processes() {
	if [ -r /proc/self/stat ]; then
		grep -lF "RUNTOWER_TREE=$1" /proc/[0-9]*/environ 2>/dev/null
		cat /proc/[0-9]*/stat 2>/dev/null
	else
		ps -A -o pid= -o state= -o ppid= -o pgid=
	fi
}

# runtower_kill TAG ROOTS SPARE kills a tree, and what it forks meanwhile.
runtower_kill() {
	for runtower_round in 1 2 3 4 5; do
		[ -n "$(runtower_signal KILL "$1" "$2" "$3")" ] || break
	done
}
