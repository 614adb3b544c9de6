/* Valid as C and as C++. */
#include <picv.h>

static picv_mutex_t mutex = PICV_MUTEX_INITIALIZER;
static picv_mutex_t bus = PICV_CEILING_MUTEX_INITIALIZER(40);
static picv_cond_t cond = PICV_COND_INITIALIZER;

int main(void)
{
	int ceiling = 0;

	return picv_mutex_lock(&mutex) || picv_cond_signal(&cond) || picv_mutex_unlock(&mutex) ||
	       picv_mutex_getceiling(&bus, &ceiling) || ceiling != 40;
}
