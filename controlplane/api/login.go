package api

import "net/http"

func login(c *call) error {
	var body struct {
		Username string `json:"username"`
		Password string `json:"password"`
	}
	if err := c.decode(&body); err != nil {
		return err
	}
	cookie, session, err := c.plane.Login(c.r.Context(), c.caller, body.Username, body.Password)
	if err == nil {
		c.setLoginCookie(cookie)
	}
	return c.ok(session, err)
}

func logout(c *call) error {
	c.setLoginCookie("")
	return c.done(c.plane.Logout(c.caller))
}

func session(c *call) error { return c.ok(c.plane.Session(c.caller)) }

func loginMethods(c *call) error { return c.ok(c.plane.LoginMethods(c.caller)) }

// setLoginCookie sets the cookie, or removes it if value is empty.
func (c *call) setLoginCookie(value string) {
	cookie := &http.Cookie{Name: cookieName, Value: value, Path: "/", HttpOnly: true, Secure: true, SameSite: http.SameSiteStrictMode}
	if c.plane.LaxCookies() {
		cookie.SameSite = http.SameSiteLaxMode
	}
	if value == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(c.w, cookie)
}
