package sso

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/oauth2"
)

const (
	providerGitHub = "github"
	maxTeamPages   = 100
	maxAnswerBytes = 8 << 20
)

// GitHubOptions says where GitHub is. The zero value means github.com.
type GitHubOptions struct {
	// BaseURL is the web address of a GitHub Enterprise Server.
	BaseURL string
	// APIURL defaults to BaseURL + "/api/v3" there.
	APIURL string
}

// NewGitHub returns GitHub as a provider, for an OAuth app. The subject is the
// numeric user id and the groups are teams, as "organisation/team-slug".
// Whether someone owns an organisation is never asked.
func NewGitHub(client Client, opts GitHubOptions) (*Provider, error) {
	const publicWeb, publicAPI = "https://github.com", "https://api.github.com"
	g := gitHub{web: strings.TrimRight(cmp.Or(opts.BaseURL, publicWeb), "/"), api: strings.TrimRight(opts.APIURL, "/")}
	switch {
	case g.web == publicWeb:
		g.api = cmp.Or(g.api, publicAPI)
	case g.api == "" || g.api == publicAPI: // a private server's tokens must never go to github.com
		g.api = g.web + "/api/v3"
	}
	if err := cmp.Or(checkAddress("the base URL", g.web), checkAddress("the API URL", g.api)); err != nil {
		return nil, err
	}
	client = client.withDefaults()
	g.http = client.HTTP
	return newProvider(providerGitHub, g.web, client, g)
}

type gitHub struct {
	web, api string
	http     *http.Client
}

func (g gitHub) config(context.Context) (oauth2.Config, error) {
	return oauth2.Config{
		Scopes: []string{"read:org"},
		Endpoint: oauth2.Endpoint{
			AuthURL: g.web + "/login/oauth/authorize", TokenURL: g.web + "/login/oauth/access_token",
			AuthStyle: oauth2.AuthStyleInParams,
		},
	}, nil
}

// authOptions has no nonce to send, since GitHub issues no ID token.
func (gitHub) authOptions(string) []oauth2.AuthCodeOption {
	return []oauth2.AuthCodeOption{oauth2.SetAuthURLParam("allow_signup", "false")}
}

func (g gitHub) profile(ctx context.Context, token *oauth2.Token, _ string) (Profile, error) {
	var user struct {
		ID    int64  `json:"id"`
		Login string `json:"login"`
	}
	if _, err := g.get(ctx, token, g.api+"/user", &user); err != nil {
		return Profile{}, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	if user.ID <= 0 {
		return Profile{}, fmt.Errorf("%w: %s/user gave no id", ErrUnavailable, g.api)
	}
	teams, err := g.teams(ctx, token)
	if err != nil {
		return Profile{}, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return Profile{Subject: strconv.FormatInt(user.ID, 10), Username: user.Login, Groups: teams}, nil
}

// teams returns all of the teams or an error: part of them could give the wrong role.
func (g gitHub) teams(ctx context.Context, token *oauth2.Token) ([]string, error) {
	var names []string
	address := g.api + "/user/teams?per_page=100"
	for range maxTeamPages {
		var page []struct {
			Slug         string `json:"slug"`
			Organization struct {
				Login string `json:"login"`
			} `json:"organization"`
		}
		header, err := g.get(ctx, token, address, &page)
		if err != nil {
			return nil, err
		}
		for _, team := range page {
			names = append(names, team.Organization.Login+"/"+team.Slug)
		}
		if address = nextPage(header); address == "" {
			return names, nil
		}
		if !strings.HasPrefix(address, g.api+"/") {
			return nil, fmt.Errorf("the next page of teams, %.200q, is not under %s", address, g.api)
		}
	}
	return nil, fmt.Errorf("the list of teams has more than %d pages", maxTeamPages)
}

var nextLink = regexp.MustCompile(`<([^<>]+)>\s*;\s*rel="next"`)

func nextPage(header http.Header) string {
	if match := nextLink.FindStringSubmatch(strings.Join(header.Values("Link"), ",")); match != nil {
		return match[1]
	}
	return ""
}

func (g gitHub) get(ctx context.Context, token *oauth2.Token, address string, into any) (http.Header, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	token.SetAuthHeader(request)
	request.Header.Set("Accept", "application/vnd.github+json")
	response, err := g.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered %d", address, response.StatusCode)
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, maxAnswerBytes)).Decode(into); err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	return response.Header, nil
}
