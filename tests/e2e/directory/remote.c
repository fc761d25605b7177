/* An NSS source that stands for a remote directory, and cannot be listed. Its three tables are in
 * /etc/remote and can fail one by one, as the parts of a cache do: `passwd`, `group`, and `lists`,
 * which is in the form of `group` and answers getgrouplist. */
#define _GNU_SOURCE
#include <errno.h>
#include <grp.h>
#include <nss.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static enum nss_status finish(FILE *file, int code, int *error)
{
    if (file != NULL) {
        fclose(file);
    }
    *error = code;
    return code == 0 ? NSS_STATUS_SUCCESS : code == ERANGE ? NSS_STATUS_TRYAGAIN : NSS_STATUS_NOTFOUND;
}

static enum nss_status find_user(const char *name, uid_t uid, struct passwd *user, char *buffer,
                                 size_t size, int *error)
{
    FILE *file = fopen("/etc/remote/passwd", "re");
    struct passwd *found;
    int code = ENOENT;
    while (file != NULL && (code = fgetpwent_r(file, user, buffer, size, &found)) == 0 &&
           (name != NULL ? strcmp(user->pw_name, name) != 0 : user->pw_uid != uid)) {
    }
    return finish(file, code, error);
}

/* Each group that it hands over is noted in /etc/remote/reads. */
static enum nss_status find_group(const char *name, gid_t gid, struct group *group, char *buffer,
                                  size_t size, int *error)
{
    /* The harness's own programs look groups up too. */
    while (access("/etc/remote/hang", F_OK) == 0 && !strcmp(program_invocation_short_name, "vouchd")) {
        usleep(50000);
    }
    if (access("/etc/remote/fail", F_OK) == 0) {
        *error = EIO;
        return NSS_STATUS_UNAVAIL;
    }
    /* The table has only this gid, and its length must not hinder a search for another. */
    if (name == NULL && gid != 7000) {
        return finish(NULL, ENOENT, error);
    }
    FILE *file = fopen("/etc/remote/group", "re");
    struct group *found;
    int code = ENOENT;
    while (file != NULL && (code = fgetgrent_r(file, group, buffer, size, &found)) == 0 &&
           (name != NULL ? strcmp(group->gr_name, name) != 0 : group->gr_gid != gid)) {
    }
    FILE *reads = code == 0 ? fopen("/etc/remote/reads", "ae") : NULL;
    if (reads != NULL) {
        fprintf(reads, "%s\n", group->gr_name);
        fclose(reads);
    }
    return finish(file, code, error);
}

enum nss_status _nss_remote_getpwnam_r(const char *name, struct passwd *user, char *buffer,
                                       size_t size, int *error)
{
    return find_user(name, 0, user, buffer, size, error);
}

enum nss_status _nss_remote_getpwuid_r(uid_t uid, struct passwd *user, char *buffer, size_t size,
                                       int *error)
{
    return find_user(NULL, uid, user, buffer, size, error);
}

enum nss_status _nss_remote_getgrnam_r(const char *name, struct group *group, char *buffer,
                                       size_t size, int *error)
{
    return find_group(name, 0, group, buffer, size, error);
}

enum nss_status _nss_remote_getgrgid_r(gid_t gid, struct group *group, char *buffer, size_t size,
                                       int *error)
{
    return find_group(NULL, gid, group, buffer, size, error);
}

enum nss_status _nss_remote_initgroups_dyn(const char *user, gid_t primary, long *used, long *size,
                                           gid_t **gids, long limit, int *error)
{
    FILE *file = fopen("/etc/remote/lists", "re");
    struct group group, *found;
    char buffer[4096];
    while (file != NULL && fgetgrent_r(file, &group, buffer, sizeof buffer, &found) == 0) {
        for (char **member = group.gr_mem; *member != NULL; member++) {
            if (strcmp(*member, user) != 0) {
                continue;
            }
            if (*used == *size && (*gids = realloc(*gids, ++*size * sizeof **gids)) == NULL) {
                abort();
            }
            (*gids)[(*used)++] = group.gr_gid;
        }
    }
    return finish(file, 0, error);
}
