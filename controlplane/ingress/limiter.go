package ingress

import (
	"maps"
	"net/http"
	"net/netip"
	"path"
	"slices"
	"sync"
	"time"
)

const (
	signInWindow      = time.Minute
	signInsPerAddress = 30
	// A remote ingress could invent addresses, so it has a limit of its own as well.
	signInsPerIngress = 300
)

// limiter counts sign-in attempts in a sliding window. A token bucket would let twice the limit
// through in the first minute.
type limiter struct {
	now func() time.Time

	mu    sync.Mutex
	tries map[source][]time.Time
	swept time.Time
}

type source struct {
	ingress string
	addr    netip.Addr
}

func newLimiter(now func() time.Time) *limiter {
	return &limiter{now: now, tries: map[source][]time.Time{}}
}

// admit counts r if it is a sign-in attempt. If it is one too many, admit returns how long to wait.
func (l *limiter) admit(r *http.Request, client Client) time.Duration {
	if !isSignIn(r) {
		return 0
	}
	limits := map[source]int{{client.Ingress, client.ClientIP}: signInsPerAddress}
	if client.Ingress != "" {
		limits[source{ingress: client.Ingress}] = signInsPerIngress
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.now()
	old := func(try time.Time) bool { return now.Sub(try) >= signInWindow }
	if old(l.swept) {
		maps.DeleteFunc(l.tries, func(_ source, tries []time.Time) bool { return old(tries[len(tries)-1]) })
		l.swept = now
	}
	for from, limit := range limits {
		if tries := l.tries[from]; len(tries) >= limit && !old(tries[0]) {
			return signInWindow - now.Sub(tries[0])
		}
	}
	for from := range limits {
		l.tries[from] = append(slices.DeleteFunc(l.tries[from], old), now)
	}
	return 0
}

func isSignIn(r *http.Request) bool {
	switch path.Clean(r.URL.Path) {
	case "/api/auth/login", "/api/auth/step-up":
		return r.Method == http.MethodPost
	case "/api/auth/sso/start", "/api/auth/sso/callback":
		return true
	default:
		return false
	}
}
