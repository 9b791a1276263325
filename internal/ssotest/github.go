package ssotest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
)

// GitHub is the web application flow of an OAuth app and two routes of the REST
// API, laid out as on GitHub Enterprise Server: the API is under /api/v3.
type GitHub struct {
	Server
	// FailPage, if set, is a page of teams that answers 502.
	FailPage int
	// NextLink, if set, replaces the address of every next page.
	NextLink string
}

// StartGitHub starts a provider that stops with the test.
func StartGitHub(t testing.TB) *GitHub {
	g := &GitHub{}
	mux := http.NewServeMux()
	mux.HandleFunc("/login/oauth/authorize", g.authorize)
	mux.HandleFunc("POST /login/oauth/access_token", g.token)
	mux.HandleFunc("GET /api/v3/user", g.bearer(g.user))
	mux.HandleFunc("GET /api/v3/user/teams", g.bearer(g.teams))
	g.start(t, mux)
	return g
}

// token answers 200 even to a failure, and with a form unless JSON is asked for.
func (g *GitHub) token(w http.ResponseWriter, r *http.Request) {
	answer := url.Values{"error": {"incorrect_client_credentials"}}
	if r.PostFormValue("client_id") == ClientID && r.PostFormValue("client_secret") == ClientSecret {
		answer.Set("error", "bad_verification_code")
		if token, granted, ok := g.redeem(r); ok {
			answer = url.Values{"access_token": {token}, "token_type": {"bearer"}, "scope": {granted.request.Get("scope")}}
		}
	}
	if r.Header.Get("Accept") != "application/json" {
		w.Header().Set("Content-Type", "application/x-www-form-urlencoded; charset=utf-8")
		_, _ = io.WriteString(w, answer.Encode())
		return
	}
	body := object{}
	for key := range answer {
		body[key] = answer.Get(key)
	}
	writeJSON(w, http.StatusOK, body)
}

// user calls everyone a site admin, which must earn them nothing.
func (*GitHub) user(w http.ResponseWriter, _ *http.Request, granted grant) {
	writeJSON(w, http.StatusOK, object{"id": json.Number(granted.person.ID), "login": granted.person.Login, "type": "User", "site_admin": true})
}

func (g *GitHub) teams(w http.ResponseWriter, r *http.Request, granted grant) {
	size, _ := strconv.Atoi(r.FormValue("per_page"))
	page, _ := strconv.Atoi(r.FormValue("page"))
	size, page = min(cmp.Or(size, 30), 100), cmp.Or(page, 1)
	switch {
	case !granted.hasScope("read:org"):
		writeJSON(w, http.StatusForbidden, object{"message": "You need at least read:org scope"})
		return
	case page == g.FailPage:
		writeJSON(w, http.StatusBadGateway, object{"message": "Server Error"})
		return
	}
	all, teams := granted.person.Groups, []object{}
	for i := (page - 1) * size; i < min(page*size, len(all)); i++ {
		organisation, slug, _ := strings.Cut(all[i], "/")
		teams = append(teams, object{
			"id": i + 1, "name": "Team " + slug, "slug": slug, "permission": "admin", "organization": object{"login": organisation},
		})
	}
	address := func(n int) string { return fmt.Sprintf("%s/api/v3/user/teams?per_page=%d&page=%d", g.URL, size, n) }
	var links []string
	if page > 1 {
		links = append(links, "<"+address(page-1)+`>; rel="prev"`)
	}
	if last := (len(all) + size - 1) / size; page < last {
		links = append(links, "<"+cmp.Or(g.NextLink, address(page+1))+`>; rel="next"`, "<"+address(last)+`>; rel="last"`)
	}
	if links != nil {
		w.Header().Set("Link", strings.Join(links, ", "))
	}
	writeJSON(w, http.StatusOK, teams)
}
