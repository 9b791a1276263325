// Package config reads Runtower's configuration and keeps the settings that
// the console may change.
//
// [Load] layers, from strongest to weakest: flags, the environment, UI settings,
// the file and [Default]. It refuses an unknown key, a value of the wrong type
// and anything that would weaken a guarantee, and names the key and where it
// was set. The file and the environment are read once; UI settings are followed
// live, also when another process changes them.
//
// To change UI settings, call [Store.PlanUpdate], audit the [Change], and then
// call [Store.Apply].
package config
